function clock = every(h)
% Instants with the spacing h, for 'hold' or 'measurements'. Unlike a list, it also serves the
% steady state.
%
%   s = lyric.lqr(A, B, 'hold', lyric.every(0.1))
%
% A hold is at start, start + h, .. before the end. Readings are at start + h, start + 2h, .. up to
% the end.
  clock = struct('every', lyric.internal.number(h, 'h'));
  if ~(clock.every > 0)
    error('lyric:input', 'every needs a positive time');
  end
end
