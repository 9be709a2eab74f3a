function m = samples(times, values, interpolation)
% M(times(i)) = values(:, :, i): a matrix that is known at ascending times.
%
%   m = lyric.samples(times, values)
%   m = lyric.samples(times, values, interpolation)
%
% Time is the last index of the values, so columns and numbers may stand side by side. Between the
% times M is 'linear', held until the next ('hold'), or a not-a-knot spline ('cubic').
  if nargin < 3
    interpolation = 'linear';
  end
  times = full(lyric.internal.real_array(times, 'times'));
  values = full(lyric.internal.real_array(values, 'values'));
  count = numel(times);
  if isvector(values) && numel(values) == count
    values = reshape(values, 1, 1, count);
  elseif ismatrix(values) && count > 1
    values = reshape(values, size(values, 1), 1, []);
  end
  if count == 0 || ndims(values) > 3 || size(values, 3) ~= count
    error('lyric:input', 'values must have a matrix for each of the %d times, with time last', count);
  end
  kind = lyric.internal.choose(interpolation, {'linear', 'hold', 'cubic'}, 'interpolation');
  m = struct('times', times, 'samples', values, 'interpolation', kind);
end
