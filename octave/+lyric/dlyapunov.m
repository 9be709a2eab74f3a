function varargout = dlyapunov(varargin)
% E X(t + 1) E' = AXA' + Q, forward from X0.
%
%   s = lyric.dlyapunov(A, Q, 't', 0:N, NAME, VALUE, ...)
%
% t counts steps, and the step from t takes the matrices at t. The rest is as in lyric.lyapunov.
  [varargout{1:max(nargout, 1)}] = lyric.internal.solve('dlyapunov', {'A', 'Q'}, varargin);
end
