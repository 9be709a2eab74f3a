function [value, exception] = evaluate(f, t, name, shape)
% Calls a user's function for the library, which must get to clean up before an error is raised.
  exception = [];
  try
    value = full(lyric.internal.real_array(f(t), name));
    if ndims(value) ~= 2 || any(size(value) ~= shape)
      error('lyric:input', '%s has another size at t = %.10g than the %dx%d that it must keep', ...
            name, t, shape);
    end
  catch caught
    value = [];
    exception = struct('message', caught.message, 'identifier', caught.identifier);
  end
end
