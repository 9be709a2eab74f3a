function value = real_array(value, name)
% Full or sparse doubles.
  if ~(isnumeric(value) || islogical(value)) || ~isreal(value)
    error('lyric:input', '%s must be an array of real numbers', name);
  end
  value = double(value);
  if ~issparse(value)
    value = full(value);
  end
end
