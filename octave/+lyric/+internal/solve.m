function varargout = solve(equation, positional, given)
% Sorts the arguments of a solver into matrices and options, and calls the library.
  if nargout > 2
    error('lyric:input', ['lyric.%s returns one struct s. For [K, S, P] of the control package, ', ...
                          'use s.K, s.X and s.poles'], equation);
  end
  for k = find(cellfun('isclass', given, 'string'))
    given{k} = lyric.internal.chars(given{k});
  end
  [places, which] = lyric.internal.places(equation);
  count = find([cellfun('isclass', given, 'char'), true], 1) - 1;
  if count > numel(positional) || mod(numel(given) - count, 2) ~= 0
    error('lyric:input', 'lyric.%s takes %s, and then pairs of a name and a value', equation, ...
          strjoin(positional, ', '));
  end
  pairs = [[positional(1:count); given(1:count)], reshape(given(count + 1:end), 2, [])];
  options = lyric.options();
  matrices = struct();
  for pair = pairs
    [name, value] = pair{:};
    check_name(name, [places(:, 1); fieldnames(options)]');
    if isfield(matrices, name)
      error('lyric:input', '%s is given twice', name);
    elseif isfield(options, name) && ~isempty(value)
      options.(name) = value;
    elseif ~isempty(value)
      matrices.(name) = value;
    end
  end
  options.has_readings = strcmp(equation, 'kalman') && any(strcmp(pairs(1, :), 'measurements')) ...
                         || ~isempty(options.measurements);
  if ~isempty(options.hold) && ~strcmp(equation, 'lqr')
    error('lyric:input', 'only equation lqr has a hold');
  elseif options.has_readings && ~strcmp(equation, 'kalman')
    error('lyric:input', 'only equation kalman has measurements');
  end
  options = checked(options);
  packed = lyric.internal.pack(matrices, places, options.t(1));
  began = tic;
  [records, report] = lyric.internal.native('solve', which, packed, options);
  [varargout{1:nargout}] = lyric.internal.finish(records, report, toc(began));
end

function check_name(name, known)
% Leads to our name from what other programs use, or from one in another letter case.
  if ischar(name) && ~any(strcmp(name, known))
    habits = {'P0', 'X0'; 'P0', 'Qf'; 'X0', 'Qf'; 'Qf', 'X0'; 'N', 'S'; 'tspan', 't'};
    meant = [known(strcmpi(name, known)), habits(strcmpi(name, habits(:, 1)), 2)'];
    meant = meant(ismember(meant, known));
    if ~isempty(meant)
      error('lyric:input', '%s is no matrix or option of this equation; did you mean %s?', ...
            name, meant{1});
    end
  end
  lyric.internal.choose(name, known, 'each name');
end

function o = checked(o)
  o.t = full(lyric.internal.real_array(o.t, 't'));
  if isempty(o.t)
    o.t = 0;
  elseif ~isvector(o.t) || numel(o.t) < 2 || ~all(isfinite(o.t)) || any(diff(o.t) <= 0)
    error('lyric:input', 't must be a list of ascending times, such as linspace(0, 10, 101)');
  end
  o.breaks = full(lyric.internal.real_array(o.breaks, 'breaks'));
  [o.measurements, reading_step] = lyric.internal.instants(o.measurements, 'measurements', o.t);
  [o.hold, hold_step] = lyric.internal.instants(o.hold, 'hold', o.t);
  o.has_readings = o.has_readings && reading_step == 0;
  o.data = full(lyric.internal.real_array(o.data, 'data'));
  if ndims(o.data) > 2
    error('lyric:input', 'data must have a row for each reading, and a column for each sensor');
  elseif isrow(o.data) && numel(o.measurements) ~= 1
    o.data = o.data';
  end
  o.every = reading_step + hold_step;
  o.periodic = lyric.internal.number(double(o.periodic), 'periodic', 1);
  o.between = lyric.internal.number(double(o.between), 'between', 1);
  if ischar(o.save)
    o.save = {o.save};
  elseif ~iscell(o.save)
    error('lyric:input', 'save must be a name or a cell array of names');
  end
  quantities = {'X', 'K', 'Phi', 'L', 'prior', 'smoothed'};
  saved = cellfun(@(name) lyric.internal.choose(name, quantities, 'save'), o.save);
  o.save_x = any(saved == 0);
  o.save_k = any(saved == 1);
  o.outputs = any(saved == 2) + 2 * any(saved == 3) + 4 * any(saved == 4) + 8 * any(saved == 5);
  o.rtol = lyric.internal.number(o.rtol, 'rtol');
  o.atol = lyric.internal.number(o.atol, 'atol');
  o.steps = lyric.internal.number(o.steps, 'steps', 2^31 - 1);
  if isstruct(o.method) && isscalar(o.method)
    o.method = lyric.internal.as_yaml(o.method);
  elseif ~ischar(o.method) || isempty(regexp(o.method, '\.(ya?ml|json)$', 'once'))
    o.method = lyric.internal.choose(o.method, lyric.internal.native('methods'), 'method');
  end
  if isa(o.nonlinear, 'function_handle')
    f = o.nonlinear;
    o.nonlinear = @(t, X) lyric.internal.evaluate(@(s) f(s, X), t, 'nonlinear', size(X));
  elseif ~isempty(o.nonlinear)
    error('lyric:input', 'nonlinear must be a function handle of t and X');
  end
  o.storage = lyric.internal.choose(o.storage, {'auto', 'dense', 'low_rank'}, 'storage');
  o.kernel = lyric.internal.choose(o.kernel, {'auto', 'taylor'}, 'kernel');
end
