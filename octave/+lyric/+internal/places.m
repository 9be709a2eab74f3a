function [rows, which] = places(equation)
% The number of an equation, and a row for each of its matrices: the name, the number and the shape.
  names = {'lyapunov', 'riccati', 'lqr', 'kalman', 'dlyapunov', 'dlqr', 'dkalman'};
  which = lyric.internal.choose(equation, names, 'equation');
  rows = lyric.internal.native('shapes', which);
  rows = rows(~cellfun('isempty', rows(:, 1)), :);
end
