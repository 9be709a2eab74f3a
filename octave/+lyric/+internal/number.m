function value = number(value, name, most)
% A finite number; with `most`, a whole one from 0 to that.
  value = full(lyric.internal.real_array(value, name));
  if ~isscalar(value) || ~isfinite(value)
    error('lyric:input', '%s must be a finite number', name);
  end
  if nargin > 2 && (value ~= round(value) || value < 0 || value > most)
    error('lyric:input', '%s must be a whole number from 0 to %d', name, most);
  end
end
