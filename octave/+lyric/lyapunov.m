function varargout = lyapunov(varargin)
% EX'E' = AXE' + EXA' + Q, forward from X0.
%
%   s = lyric.lyapunov(A, Q, 't', T, NAME, VALUE, ...)
%
% The matrices 'B' (for Q = BB'), 'E' and 'X0' go by name. E defaults to I, and Q and X0 to 0.
%
% T is the ascending output times, and its ends are the horizon; without it you get the steady
% state. A matrix is full or sparse, a number for that multiple of the identity, a function handle
% of t, lyric.samples or lyric.factor. [] stands for its default. See lyric.options for the options
% and for the result.
  [varargout{1:max(nargout, 1)}] = lyric.internal.solve('lyapunov', {'A', 'Q'}, varargin);
end
