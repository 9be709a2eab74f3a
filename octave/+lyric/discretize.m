function s = discretize(A, B, varargin)
% The plant E x' = Ax + Bu + w over each interval of T, with u held.
%
%   s = lyric.discretize(A, B, 't', T, NAME, VALUE, ...)
%
% It becomes x(k + 1) = s.A(:, :, k) * x + s.B(:, :, k) * u. s.W is the covariance that white noise w
% of the density 'W' adds. The integral of x'Qx + 2x'Su + u'Ru becomes the same form in s.Q, s.S and
% s.R. 'E', 'Q' and 'R' default to I, and 'W' and 'S' to 0. Any matrix may vary in time. 'rtol' and
% 'breaks' are as in lyric.options, and s.error is the largest estimated relative error.
  given = struct('t', [], 'E', [], 'W', [], 'Q', [], 'R', [], 'S', [], 'rtol', 1e-8, 'breaks', []);
  if mod(numel(varargin), 2) ~= 0
    error('lyric:input', 'lyric.discretize takes A, B, and then pairs of a name and a value');
  end
  for pair = reshape(varargin, 2, [])
    lyric.internal.choose(pair{1}, fieldnames(given)', 'each name');
    given.(lyric.internal.chars(pair{1})) = pair{2};
  end
  given.A = A;
  given.B = B;
  s = fill('lqr', given, {'A', 'B', 'E', 'Q', 'R', 'S'});
  s.W = zeros(size(s.A));
  if ~isempty(given.W)
    given.Q = given.W;
    try
      noise = fill('lyapunov', given, {'A', 'E', 'Q'});
    catch fault
      if strcmp(fault.identifier, 'lyric:input')
        error('lyric:input', '%s', strrep(fault.message, 'Q', 'W'));
      end
      rethrow(fault);
    end
    s.W = noise.Q;
    s.error = max(s.error, noise.error);
  end
  if s.error > 10 * given.rtol
    warning('lyric:accuracy', 'the estimated relative error of an interval is %.1e', s.error);
  end
end

function s = fill(equation, given, names)
  t = full(lyric.internal.real_array(given.t, 't'));
  if numel(t) < 2
    error('lyric:input', 't must be a list of ascending times');
  end
  matrices = struct();
  for name = names(~cellfun(@(name) isempty(given.(name)), names))
    matrices.(name{1}) = given.(name{1});
  end
  [places, which] = lyric.internal.places(equation);
  packed = lyric.internal.pack(matrices, places, t(1));
  options = struct('t', t, 'rtol', lyric.internal.number(given.rtol, 'rtol'), ...
                   'breaks', full(lyric.internal.real_array(given.breaks, 'breaks')));
  [s, report] = lyric.internal.native('discretize', which, packed, options);
  lyric.internal.raise(report);
end
