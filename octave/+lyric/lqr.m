function varargout = lqr(varargin)
% -E'X'E = A'XE + E'XA + C'QC - K'RK, backward from E'X(end)E = Qf, with K = R \ (B'XE + S').
%
%   s = lyric.lqr(A, B, Q, R, 't', T, NAME, VALUE, ...)
%
% The control u = -s.K(:, :, i) * x minimises the integral of y'Qy + 2x'Su + u'Ru, plus x'Qf x at
% the end, for the plant E x' = Ax + Bu with y = Cx + Du. The matrices 'C', 'D', 'E', 'S' and 'Qf'
% go by name. C, E, Q and R default to I, and the rest to 0.
%
% For tracking, the plant has the further term 'drift', Q weighs y - 'reference', and Qf weighs
% x - 'target'. The control then has s.feedforward(:, i) added to it.
%
% From an 'initial_state', the result has the optimal state, control and cost.
%
% T is the ascending output times, and its ends are the horizon; without it you get the steady
% state. A matrix is full or sparse, a number for that multiple of the identity, a function handle
% of t, lyric.samples or lyric.factor. [] stands for its default. See lyric.options for the options
% and for the result.
  [varargout{1:max(nargout, 1)}] = lyric.internal.solve('lqr', {'A', 'B', 'Q', 'R'}, varargin);
end
