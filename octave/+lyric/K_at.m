function [K, feedforward] = K_at(s, t)
% The gain at any times of the horizon, as accurate as the records.
%
%   s = lyric.lqr(A, B, Q, R, 't', T, 'between', true)
%   [K, feedforward] = lyric.K_at(s, t)
%
% Time is the last index. The feedforward is that of a regulator that is tracking, and else 0.
  if ~isfield(s, 'tables')
    error('lyric:input', 'lyric.K_at needs the result of a solver with ''between'', true');
  end
  t = full(lyric.internal.real_array(t, 't'));
  slack = max(1e-9 * (s.t(end) - s.t(1)), 4 * eps(max(abs(s.t))));
  if ~all(t(:) >= s.t(1) - slack & t(:) <= s.t(end) + slack)
    error('lyric:input', 't must lie in the horizon [%.12g, %.12g]', s.t(1), s.t(end));
  end
  K = look_up(s.tables(1), t);
  feedforward = zeros(size(K, 1), numel(t));
  if numel(s.tables) > 1
    feedforward(:) = look_up(s.tables(2), t);
  end
end

function values = look_up(table, t)
  [values, report] = lyric.internal.native('table_at', table.times, table.values, t);
  lyric.internal.raise(report);
end
