function m = factor(L)
% L * L', kept as its factor. A thin L lets a large problem use low-rank storage.
%
%   m = lyric.factor(L)
  if ~ismatrix(L)
    error('lyric:input', 'L must be a matrix');
  end
  m = struct('factor', full(lyric.internal.real_array(L, 'L')));
end
