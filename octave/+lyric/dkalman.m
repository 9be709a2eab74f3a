function varargout = dkalman(varargin)
% The filter of E x(t + 1) = Ax + Bw, with a reading y = Cx + v at every step.
%
%   s = lyric.dkalman(A, C, Q, R, 't', 0:N, NAME, VALUE, ...)
%
% 'X0' is the covariance before the first reading, and a record has X after its own. With 'prior' in
% 'save', X_prior is X before it.
%
% t counts steps, and the step from t takes the matrices at t. The rest is as in lyric.kalman.
  [varargout{1:max(nargout, 1)}] = lyric.internal.solve('dkalman', {'A', 'C', 'Q', 'R'}, varargin);
end
