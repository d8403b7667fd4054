<h1>Staging</h1>
<p>A build waits here if publishing it would break a client. It goes out by itself once the cause is gone.</p>
{{ set start }}
<section class="card set">
  <h2>{{ title }} <small>{{ arch }}, {{ since }}</small></h2>
  <dl class="pairs">
    <div><dt>Would break</dt><dd>{{ finding start }}<p>{{ text }}</p>{{ finding end }}</dd></div>
    <div><dt>Status</dt><dd><p>{{ hold }}</p>{{ rebuild start }}<p>{{ target }}: {{ reason }}</p>{{ rebuild end }}</dd></div>
  </dl>
  <div class="actions">{{ buttons }}</div>
</section>
{{ set end }}
{{ no-sets start }}<p class="card">Nothing is staged.</p>{{ no-sets end }}
{{ broken start }}
<h2>Published, and broken</h2>
<table aria-label="Broken packages">
  {{ package start }}<tr><td class="lead">{{ label }}</td><td>{{ reason }}</td><td class="end"><small>{{ since }}</small></td></tr>{{ package end }}
</table>
{{ broken end }}
