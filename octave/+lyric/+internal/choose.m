function index = choose(word, choices, name)
% The place of the word among the choices, counted from 0.
  word = lyric.internal.chars(word);
  if ~ischar(word) || ~any(strcmp(word, choices))
    error('lyric:input', '%s must be one of %s', name, strjoin(choices, ', '));
  end
  index = find(strcmp(word, choices)) - 1;
end
