<table aria-label="Status">
  <thead><tr><th>Target</th><th>Outcome</th><th>Version</th><th>Next run</th><th>Durations</th><td></td></tr></thead>
  {{ row start }}
  <tr>
    <td class="lead">{{ label }}</td>
    <td>{{ badge }} <small>{{ when }}</small></td>
    <td class="version">{{ version }}</td>
    <td data-label="next:">{{ next }}</td>
    <td>{{ plot }}</td>
    <td class="end">{{ buttons }}</td>
  </tr>
  {{ row end }}
</table>
