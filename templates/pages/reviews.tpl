<h1>Reviews</h1>
<table aria-label="Changes that wait">
  {{ row start }}
  <tr><td class="lead review-name"><a class="name" href="{{ href }}">{{ name }}</a> <small>{{ repo }}</small><br><span class="version">{{ version }}</span></td><td>{{ badge }}</td><td class="why">{{ why }}</td><td class="end"><small>{{ seen }}</small></td></tr>
  {{ row end }}
  {{ none start }}<tr><td>No change to a recipe waits.</td></tr>{{ none end }}
</table>
{{ pager }}
