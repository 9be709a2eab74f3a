function [times, every] = instants(given, name, t)
% Their list; or, in the steady state, their spacing.
  every = 0;
  is_hold = strcmp(name, 'hold');
  if ~isfield(given, 'every')
    times = full(lyric.internal.real_array(given, name));
    if isscalar(times) && ~is_hold
      warning('lyric:slip', ['measurements is one reading, at t = %.12g; ', ...
                             'write lyric.every(h) for one every h'], times);
    end
  elseif isscalar(t)
    times = [];
    every = given.every;
  else
    slack = 4 * eps * max(abs(t([1, end])));
    spans = (t(end) - t(1) + slack * (1 - 2 * is_hold)) / given.every;
    if spans > 1e7
      error('lyric:input', '%s must have at most 10000000 times', name);
    elseif is_hold
      times = t(1) + (0:max(ceil(spans), 1) - 1) * given.every;
    else
      times = t(1) + (1:floor(spans)) * given.every;
    end
  end
end
