function varargout = dlqr(varargin)
% The regulator of E x(t + 1) = Ax + Bu, with the cost of lyric.lqr summed up to end - 1.
%
%   s = lyric.dlqr(A, B, Q, R, 't', 0:N, NAME, VALUE, ...)
%
% K = inv(R + B'XB)(B'XA + S'), with X at t + 1, and K = 0 at the end. A and R may be singular.
%
% t counts steps, and the step from t takes the matrices at t. The rest is as in lyric.lqr.
  [varargout{1:max(nargout, 1)}] = lyric.internal.solve('dlqr', {'A', 'B', 'Q', 'R'}, varargin);
end
