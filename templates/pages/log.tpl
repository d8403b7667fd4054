<div class="title">
  <h1><a href="{{ href }}">{{ name }}</a> <small>log {{ id }}</small></h1>
  {{ badge }}
  <a class="end" href="#end">To the end</a>
</div>
<dl>
  <div><dt>Version</dt><dd>{{ version }}</dd></div>
  <div><dt>Architecture</dt><dd>{{ arch }}</dd></div>
  <div><dt>Started</dt><dd>{{ started }}</dd></div>
  <div><dt>Took</dt><dd>{{ duration }}</dd></div>
  {{ memory start }}<div><dt>Peak memory</dt><dd>{{ peak }}</dd></div>{{ memory end }}
  <div><dt>Exit code</dt><dd>{{ code }}</dd></div>
</dl>
{{ cut start }}<p>This is {{ part }} of the log. <a href="?whole">Show all {{ size }}</a>.</p>{{ cut end }}
<div class="pinned">{{ diagnosis }}</div>
<pre class="log">
{{ before }}{{ cause start }}<mark id="cause" tabindex="-1" autofocus>{{ line }}</mark>{{ cause end }}{{ after }}</pre>
<div id="end"></div>
