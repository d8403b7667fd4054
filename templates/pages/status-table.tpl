<table aria-label="Status">
  <thead><tr><th>Target</th><th>Outcome</th><th>Version</th><th>Next run</th><th>Durations</th><th><span class="unseen">Actions</span></th></tr></thead>
  {{ row start }}
  <tr>
    <td class="lead">{{ label }}{{ reason start }}<br><small class="prose">{{ text }}</small>{{ reason end }}</td>
    <td>{{ badge }} <small>{{ when }}</small></td>
    <td class="version">{{ version }}</td>
    <td data-label="next:">{{ next }}</td>
    <td>{{ plot }}</td>
    <td class="end">{{ buttons }}</td>
  </tr>
  {{ row end }}
</table>
