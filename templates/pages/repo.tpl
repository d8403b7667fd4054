<div class="title">
  <h1>{{ repo }} <small>{{ arch }}</small></h1>
  {{ other start }}<a href="{{ href }}">{{ name }}</a>{{ other end }}
</div>
{{ key start }}
<p>Trust the repository's key, as root:</p>
<div class="card copy"><pre>curl -fsS <span class="server">{{ server }}</span>/api/v1/signing-key | pacman-key --add -
pacman-key --lsign-key {{ fingerprint }}</pre><button type="button" hidden>Copy</button></div>
{{ key end }}
<p>Add these lines to <code>/etc/pacman.conf</code>:</p>
<div class="card copy"><pre>[{{ repo }}]
Server = <span class="server">{{ server }}</span>/$repo/$arch
SigLevel = {{ level }}</pre><button type="button" hidden>Copy</button></div>
<div class="title">
  <h2>Packages</h2>
  <form class="end" role="search"><input type="search" name="q" value="{{ q }}" placeholder="Name or description" aria-label="Search packages"> <button>Search</button></form>
</div>
<table aria-label="Packages">
  {{ package start }}
  <tr><td class="lead"><a class="name" href="{{ href }}">{{ name }}</a><br><small class="prose">{{ description }}</small></td><td class="version">{{ version }}</td><td class="figure">{{ size }}</td><td class="end"><small>{{ published }}</small></td></tr>
  {{ package end }}
  {{ none start }}<tr><td>{{ why }}</td></tr>{{ none end }}
</table>
{{ pager }}
