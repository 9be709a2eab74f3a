function Y = phi(A, Q, order, t)
% Y = phi_order(t L)[Q], where L[X] = AX + XA' and phi_k(z) is the sum of z^j / (j + k)!.
%
%   Y = lyric.phi(A, Q, order)
%   Y = lyric.phi(A, Q, order, t)
%
% Q is symmetric, the order is from 0 to 20, and t defaults to 1.
  if nargin < 4
    t = 1;
  end
  A = full(lyric.internal.real_array(A, 'A'));
  Q = full(lyric.internal.real_array(Q, 'Q'));
  n = size(A, 1);
  if isscalar(Q)
    Q = Q * eye(n);
  end
  if ~isequal(size(A), size(Q), [n, n])
    error('lyric:input', 'A and Q must be square, and of one size');
  end
  order = lyric.internal.number(order, 'order', 20);
  [Y, report] = lyric.internal.native('phi', full(A), full(Q), order, lyric.internal.number(t, 't'));
  lyric.internal.raise(report);
end
