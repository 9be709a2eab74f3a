function [s, failure] = finish(s, report, seconds)
% Raises errors and warnings, and keeps the records that were reached.
  solver_failed = 3;
  failure = '';
  for note = regexp(report.notes, '[^\n]+', 'match')
    warning('lyric:config', '%s', strrep(note{1}, ' warning:', ''));
  end
  if nargout > 1 && report.status == solver_failed && isempty(report.exception) && isfield(s, 't')
    failure = report.message;
  else
    lyric.internal.raise(report);
  end
  for note = regexp(s.notes, '[^\n]+', 'match')
    warning('lyric:slip', '%s', note{1});
  end
  if ~isempty(s.warning)
    warning('lyric:accuracy', '%s', s.warning);
  end
  if isfield(s, 'poles')
    s.poles = s.poles * [1; 1i];
  end
  reached = s.reached;
  s = rmfield(s, {'reached', 'notes', 'warning'});
  of_all = {'equation', 'method', 'steps', 'products', 'V', 'index', 'finite_modes', ...
            'cost', 'log_likelihood', 'data', 'data_t', 'data_C', 'poles', 'tables'};
  vectors = {'t', 'trace', 'norm', 'error', 'feedforward', 'state', 'control', 'innovation', ...
             'state_smoothed'};
  if isfield(s, 'data')
    [s.data, s.data_t] = deal(s.data', s.data_t');
  end
  for name = reshape(setdiff(fieldnames(s), of_all), 1, [])
    if any(strcmp(name{1}, vectors))
      s.(name{1}) = reshape(s.(name{1})(:, :, reached), [], nnz(reached));
    elseif ~all(reached)
      s.(name{1}) = s.(name{1})(:, :, reached);
    end
  end
  s.seconds = seconds;
end
