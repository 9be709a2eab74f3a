function packed = pack(given, places, start)
% The matrices as the library takes them. Each row of `places` has the name, the number and the
% shape of one. B and C settle m and p, and a number takes its size from the rest.
  places = places(isfield(given, places(:, 1)), :);
  count = size(places, 1);
  shapes = zeros(count, 2);
  packed = struct('which', places(:, 2), 'form', 0, 'rows', 0, 'cols', 0, 'value', [], ...
                  'times', [], 'interpolation', 0, 'handle', []);
  n = [];
  for k = 1:count
    if places{k, 3}(2) == '*'
      given.(places{k, 1}) = lyric.internal.side_by_side(given.(places{k, 1}), max([n, 1]));
    end
    [packed(k), shapes(k, :)] = examine(packed(k), given.(places{k, 1}), places{k, 1}, start);
    if places{k, 3}(2) == '1' && shapes(k, 1) == 1
      shapes(k, :) = shapes(k, [2, 1]);
    end
    if isempty(n) && any(shapes(k, :) ~= 1)
      n = shapes(k, find(places{k, 3} == 'n', 1));
    end
  end
  sizes = containers.Map({'1', 'n'}, {1, max([n, 1])});
  for k = 1:count
    [name, ~, letters] = places{k, :};
    is_number = all(shapes(k, :) == 1) && ~any(packed(k).form == [1, 4]);
    for side = 1:2
      if ~sizes.isKey(letters(side))
        settles = any(strcmp(name, {'B', 'C'})) && ~is_number;
        sizes(letters(side)) = settles * shapes(k, side) + ~settles * sizes('n');
      end
    end
    if is_number
      shapes(k, :) = [sizes(letters(1)), sizes(letters(2))];
      packed(k) = multiple_of_identity(packed(k), name, shapes(k, :));
    elseif packed(k).form == 0
      packed(k).value = reshape(packed(k).value, shapes(k, :));
    end
    packed(k).rows = shapes(k, 1);
    packed(k).cols = shapes(k, 2);
  end
end

function [m, shape] = examine(m, value, name, start)
% The forms are 0 for a constant, 1 for a factor, 2 for samples, 3 for a function and 4 for a sum.
  if isa(value, 'function_handle')
    shape = size(lyric.internal.real_array(value(start), name));
    m.form = 3;
    m.handle = @(t) lyric.internal.evaluate(value, t, name, shape);
  elseif isfield(value, 'factor')
    shape = size(value.factor, 1) * [1, 1];
    m.form = 1;
    m.value = value.factor;
  elseif isfield(value, 'terms')
    shape = size(value.terms) ./ [1, value.count];
    m.form = 4;
    m.value = value.terms;
    m.handle = @(t) lyric.internal.evaluate(@(s) reshape(value.weights(s), [], 1), t, ...
                                            ['the list of weights of ', name], [value.count, 1]);
  elseif isfield(value, 'samples')
    shape = [size(value.samples, 1), size(value.samples, 2)];
    m.form = 2;
    m.value = value.samples;
    m.times = value.times;
    m.interpolation = value.interpolation;
  else
    m.value = lyric.internal.real_array(value, name);
    shape = size(value);
  end
  if numel(shape) > 2
    error('lyric:input', '%s has three dimensions; give it as lyric.samples(times, %s)', name, name);
  end
end

function m = multiple_of_identity(m, name, shape)
  if m.form == 0 && m.value == 0
    m.value = sparse(shape(1), shape(2));
  elseif shape(1) ~= shape(2)
    error('lyric:input', '%s is %dx%d here, so it cannot be a single number', name, shape);
  elseif m.form == 2
    m.value = m.value .* full(eye(shape(1)));
  elseif m.form == 3
    m.form = 0;
    m.value = speye(shape(1));
  else
    m.value = m.value * speye(shape(1));
  end
end
