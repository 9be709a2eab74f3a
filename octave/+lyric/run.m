function varargout = run(config, varargin)
% Solves the equation of a config file in this process, and writes no file.
%
%   s = lyric.run('cart-pole.yaml')
%   s = lyric.run('cart-pole.yaml', 'solver.rtol=1e-6', ...)
%
% The further arguments are like the program's --set. See lyric.options for the result.
  config = lyric.internal.chars(config);
  varargin = cellfun(@lyric.internal.chars, varargin, 'UniformOutput', false);
  if ~ischar(config) || ~iscellstr(varargin)
    error('lyric:input', 'the config must be a file name, and each override a text KEY=VALUE');
  end
  began = tic;
  [records, report] = lyric.internal.native('run', config, varargin);
  [varargout{1:max(nargout, 1)}] = lyric.internal.finish(records, report, toc(began));
end
