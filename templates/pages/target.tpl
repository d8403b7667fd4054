<h1>{{ name }} <small>target {{ id }}</small></h1>
<dl>{{ fact start }}<div><dt>{{ term }}</dt><dd>{{ value }}</dd></div>{{ fact end }}</dl>
{{ table }}
<h2>Builds</h2>
<table aria-label="Builds">
  {{ log start }}
  <tr><td class="lead"><a class="name" href="{{ href }}">Log {{ id }}</a> <small>{{ arch }}</small></td><td>{{ badge }}</td><td class="version">{{ version }}</td><td>{{ duration }}</td><td class="end"><small>{{ started }}</small></td></tr>
  {{ log end }}
  {{ no-logs start }}<tr><td>There is no log of a build.</td></tr>{{ no-logs end }}
</table>
{{ pager }}
