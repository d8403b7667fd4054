<div class="title">
  <h1>{{ name }} <small>target {{ id }}</small></h1>
  {{ actions start }}<div class="actions end"><a class="button" href="{{ href }}/settings">Settings</a>{{ pause }}<a class="button" href="{{ href }}/remove">Remove</a></div>{{ actions end }}
</div>
<dl>{{ fact start }}<div><dt>{{ term }}</dt><dd>{{ value }}</dd></div>{{ fact end }}</dl>
{{ table }}
{{ explanation start }}
{{ failure start }}<h2>Why it failed <small><a href="{{ href }}">see the log</a></small></h2><div class="card">{{ diagnosis }}</div>{{ failure end }}
<h2>Details <small>{{ arch }}</small></h2>
<dl class="card pairs">
  {{ part start }}<div><dt>{{ term }}</dt><dd>{{ line start }}<p>{{ entry }}</p>{{ line end }}{{ name start }}<span class="item">{{ entry }}</span> {{ name end }}</dd></div>{{ part end }}
</dl>
{{ explanation end }}
<h2>Builds</h2>
<table class="builds" aria-label="Builds">
  {{ log start }}
  <tr><td class="lead"><a class="name" href="{{ href }}">Log {{ id }}</a> <small>{{ arch }}</small></td><td>{{ badge }}</td><td class="version">{{ version }}</td><td>{{ duration }}</td><td class="end"><small>{{ started }}</small></td></tr>
  {{ log end }}
  {{ no-logs start }}<tr><td>There is no log of a build.</td></tr>{{ no-logs end }}
</table>
{{ pager }}
