function whole = side_by_side(terms, n)
% [N1, N2, ..] as one matrix, from a cell array of n by n matrices, from the pages of an array, or
% from one alone.
  if isnumeric(terms) && ndims(terms) == 3
    terms = num2cell(terms, [1, 2]);
  elseif ~iscell(terms)
    terms = {terms};
  end
  varies = cellfun('isclass', terms, 'function_handle');
  sampled = terms(cellfun(@(term) isfield(term, 'samples'), terms));
  if ~isempty(sampled)
    whole = sampled{1};
    pages = cellfun(@(term) pages_of(term, whole, n), terms, 'UniformOutput', false);
    whole.samples = [pages{:}];
  elseif any(varies)
    whole = @(t) values_at(terms, n, t);
  else
    whole = values_at(terms, n, 0);
  end
end

function whole = values_at(terms, n, t)
  for k = 1:numel(terms)
    if isa(terms{k}, 'function_handle')
      terms{k} = terms{k}(t);
    end
    terms{k} = square(terms{k}, n, 1);
  end
  whole = [terms{:}];
end

function pages = pages_of(term, first, n)
  count = numel(first.times);
  if isfield(term, 'samples') && isequal(term.times, first.times) ...
     && term.interpolation == first.interpolation
    pages = square(term.samples, n, count);
  elseif isnumeric(term)
    pages = repmat(square(term, n, 1), [1, 1, count]);
  else
    error('lyric:input', ['beside samples, each matrix of multiplicative must be constant, ', ...
                          'or have samples with the same times and interpolation']);
  end
end

function m = square(value, n, pages)
% A number is that multiple of the identity.
  m = full(lyric.internal.real_array(value, 'multiplicative'));
  if size(m, 1) == 1 && size(m, 2) == 1
    m = m .* full(eye(n));
  end
  if size(m, 1) ~= n || size(m, 2) ~= n || size(m, 3) ~= pages
    error('lyric:input', 'multiplicative is a cell array of matrices that are %dx%d like A', n, n);
  end
end
