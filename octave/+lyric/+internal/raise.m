function raise(report)
% Raises the error that the library has reported, if there is one.
  identifiers = {'lyric:memory', 'lyric:input', 'lyric:failed', 'lyric:failed', 'lyric:failed'};
  if ~isempty(report.exception)
    error(report.exception);
  elseif report.status ~= 0
    error(identifiers{report.status}, '%s', report.message);
  end
end
