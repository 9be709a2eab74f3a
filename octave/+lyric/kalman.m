function varargout = kalman(varargin)
% EX'E' = AXE' + EXA' + BQB' - KRK', forward from X0, with K = EXC' / R.
%
%   s = lyric.kalman(A, C, Q, R, 't', T, NAME, VALUE, ...)
%
% X is the covariance of the filter's error for the plant E x' = Ax + Bw with y = Cx + v, where w
% and v have the spectral densities Q and R. The matrices 'B', 'E', 'S' (the density between Bw and
% v, which is added to EXC') and 'X0' go by name. B, E, Q and R default to I, and S and X0 to 0.
%
% With 'measurements', the sensor is read only at those times, and R is the covariance of one
% reading. A record at such a time has X after the update, and its gain; any other has K = 0.
%
% With 'data', the result has the estimated state, the innovation and the log_likelihood, and with
% 'smoothed' in 'save' also state_smoothed and X_smoothed. 'initial_state' is the mean at the start,
% and 'drift' adds to the plant's right side.
%
% T is the ascending output times, and its ends are the horizon; without it you get the steady
% state. A matrix is full or sparse, a number for that multiple of the identity, a function handle
% of t, lyric.samples or lyric.factor. [] stands for its default. See lyric.options for the options
% and for the result.
  [varargout{1:max(nargout, 1)}] = lyric.internal.solve('kalman', {'A', 'C', 'Q', 'R'}, varargin);
end
