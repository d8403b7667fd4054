<h1>Staging</h1>
<p>A build waits here if publishing it would break a client. It goes out by itself once the cause is gone.</p>
{{ set start }}
<section class="card set">
  <h2>{{ title }} <small>{{ arch }}, {{ since }}</small></h2>
  <dl class="pairs">
    <div><dt>Would break</dt><dd>{{ finding start }}<p>{{ text }}</p>{{ finding end }}</dd></div>
    <div><dt>Status</dt><dd>{{ hold }}</dd></div>
    {{ rebuilds start }}<div><dt>To rebuild</dt><dd>{{ rebuild start }}<span class="item">{{ target }}</span> {{ rebuild end }}</dd></div>{{ rebuilds end }}
  </dl>
  {{ decide start }}
  <div class="actions">{{ buttons }}</div>
  <p class="advice">Dropping deletes a build, and those built against it. Releasing publishes the set, and accepts what it breaks.</p>
  {{ decide end }}
</section>
{{ set end }}
{{ no-sets start }}<p class="card">Nothing is staged.</p>{{ no-sets end }}
{{ broken start }}
<h2>Published, and broken</h2>
<table aria-label="Broken packages">
  {{ package start }}<tr><td class="lead">{{ label }}</td><td>{{ reason }}</td><td class="end"><small>{{ since }}</small></td></tr>{{ package end }}
</table>
{{ broken end }}
