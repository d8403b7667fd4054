<div class="title"><h1>{{ name }} <small>review {{ id }}</small></h1> {{ badge }}</div>
<dl>
  <div><dt>Target</dt><dd><a href="{{ target }}">{{ repo }}/{{ name }}</a></dd></div>
  <div><dt>Version</dt><dd>{{ version }}</dd></div>
  <div><dt>First seen</dt><dd>{{ seen }}</dd></div>
  {{ maintainers start }}<div><dt>AUR maintainers</dt><dd>{{ names }}</dd></div>{{ maintainers end }}
</dl>
{{ fate start }}<p class="card">{{ text }}</p>{{ fate end }}
{{ reasons start }}
<ul class="notice reasons" aria-label="Reasons">{{ reason start }}<li>{{ text }}</li>{{ reason end }}</ul>
{{ reasons end }}
{{ baseline start }}<p class="calm">{{ text }}</p>{{ baseline end }}
{{ file start }}
<section class="diff">
  <h2>{{ path }}</h2>
  {{ line start }}<div class="{{ kind }}">{{ text }}</div>{{ line end }}
</section>
{{ file end }}
{{ decide start }}
<form class="decide" method="post" action="{{ action }}/reject">
  <input type="hidden" name="token" value="{{ token }}">
  <button>Reject</button>
  <button class="primary" formaction="{{ action }}/approve">Approve and build</button>
</form>
{{ decide end }}
