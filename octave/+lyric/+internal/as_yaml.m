function text = as_yaml(value, key)
% A tableau as one line of YAML. Its lists of stages and of terms are struct arrays or cell arrays.
  value = lyric.internal.chars(value);
  if nargin > 1 && isstruct(value) && any(strcmp(key, {'stages', 'terms'}))
    value = num2cell(value);
  end
  if isempty(value)
    text = 'null';
  elseif isstruct(value) && isscalar(value)
    pair = @(name) [name, ': ', lyric.internal.as_yaml(value.(name), name)];
    text = ['{', strjoin(cellfun(pair, fieldnames(value)', 'UniformOutput', false), ', '), '}'];
  elseif ischar(value)
    text = ['''', strrep(value, '''', ''''''), ''''];
  elseif iscell(value) || ~isscalar(value)
    if ~iscell(value)
      value = num2cell(value);
    end
    items = cellfun(@(item) lyric.internal.as_yaml(item), value(:)', 'UniformOutput', false);
    text = ['[', strjoin(items, ', '), ']'];
  else
    text = sprintf('%.17g', full(lyric.internal.real_array(value, 'each number of a tableau')));
  end
end
