function defaults = options()
% The options of the solvers, such as lyric.lqr and lyric.dkalman, with their defaults.
%
%   'rtol', 'atol'   with the method 'auto', each record is within 10 * rtol, plus atol
%   'method'         'auto', or a name such as 'exprb3', 'bdf2' or 'cvode'; or a tableau, as a struct
%                    with the keys of a config or as the name of its YAML file
%   'steps'          so many equal steps; 0 for adaptive ones
%   'storage'        'auto', 'dense' or 'low_rank'
%   'kernel'         'auto' or 'taylor'
%   'breaks'         times at which a function jumps or bends
%   'measurements'   for lyric.kalman, the only times at which the sensor is read; [] for never
%   'data'           for a filter with readings: a row for each, with NaN for a missing value
%   'hold'           for lyric.lqr, the only times at which the control changes; see also lyric.every
%   'periodic'       true if the horizon is one period, for the stabilising periodic solution
%   'between'        true to keep the gain between the outputs too, for lyric.K_at
%   'nonlinear'      for lyric.lyapunov and lyric.riccati, a symmetric @(t, X) to add on the right
%   'multiplicative' {N1, N2, ..}, which adds the sum of N * X * N', or of N' * X * N in lyric.lqr
%   'save'           the matrices to keep, of 'X', 'K', 'Phi', 'L', 'prior' and 'smoothed'
%
% The result is a struct. It has the rows t, trace, norm and error (the estimated relative error),
% and the arrays X and K, with time as their last index. In low-rank storage V and Y stand for
% X(:, :, i) = V * Y(:, :, i) * V'. The cost is in steps, seconds and products. A steady regulator
% in dense storage has its closed-loop poles, unless E is singular.
%
% Bad input is the error lyric:input, and a solve that cannot go on is lyric:failed. With a second
% result, that message is returned instead, beside the records so far. A result that may miss the
% tolerance gives the warning lyric:accuracy, and input that is likely a slip gives lyric:slip.
  defaults = struct('t', [], 'rtol', 1e-8, 'atol', 0, 'method', 'auto', 'steps', 0, ...
                    'storage', 'auto', 'kernel', 'auto', 'breaks', [], 'measurements', [], ...
                    'data', [], 'hold', [], ...
                    'periodic', false, 'between', false, 'nonlinear', [], 'save', {{'X', 'K'}});
end
