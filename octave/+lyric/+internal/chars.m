function value = chars(value)
% One of MATLAB's strings becomes characters, and several become a cell array of them.
  if isa(value, 'string')
    value = cellstr(value);
    if isscalar(value)
      value = value{1};
    end
  end
end
