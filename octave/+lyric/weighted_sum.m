function m = weighted_sum(terms, weights)
% w(1) * terms{1} + w(2) * terms{2} + ... with w = weights(t), and at most 16 terms. Such an A lets a
% large problem use low-rank storage.
%
%   m = lyric.weighted_sum({A1, A2}, @(t) [1, sin(t)])
  if ~iscell(terms) || isempty(terms) || ~isa(weights, 'function_handle') || ...
     ~all(cellfun(@(term) ismatrix(term) && isequal(size(term), size(terms{1})), terms))
    error('lyric:input', 'terms must be a cell array of matrices of one size, and weights a function');
  end
  terms = cellfun(@(term) sparse(lyric.internal.real_array(term, 'terms')), terms, ...
                  'UniformOutput', false);
  m = struct('terms', [terms{:}], 'weights', weights, 'count', numel(terms));
end
