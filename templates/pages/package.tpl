<div class="title">
  <h1>{{ name }} <small>{{ version }}</small></h1>
  <span class="end">{{ repo }}</span>
</div>
<p>{{ description }}</p>
<dl class="card pairs">
  {{ fact start }}<div><dt>{{ term }}</dt><dd>{{ item start }}<span class="item">{{ value }}</span> {{ item end }}</dd></div>{{ fact end }}
</dl>
<h2>Versions</h2>
<ul class="needs" aria-label="Versions">
  {{ kept start }}
  <li>
    <div class="row"><a class="version" href="{{ href }}" download title="Download">{{ version }}</a> {{ badge }} <small>{{ size }}, {{ published }}</small> <div class="actions end">{{ button }}</div></div>
    {{ origin }}
  </li>
  {{ kept end }}
</ul>
<div class="title">
  <h2>Files <small>{{ count }}</small></h2>
  <form class="end" role="search"><input type="search" name="q" value="{{ q }}" placeholder="Part of a path" aria-label="Search files"> <button>Search</button></form>
</div>
<pre class="card files">{{ files }}</pre>
{{ pager }}
