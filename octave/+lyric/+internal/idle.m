function idle()
% Gives the interpreter a statement at which to act on Ctrl-C.
  true;
end
