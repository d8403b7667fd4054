{{ welcome start }}
<h1>Arch Linux packages</h1>
<p>Pick a repository to search it, or to add it to pacman. <a href="{{ root }}-/sign-in">Sign in</a> to see the builds.</p>
{{ welcome end }}
{{ farm start }}
<h1>Overview</h1>
{{ no-daemon start }}<p class="notice">No daemon is up, so nothing gets built. Start <code>vieter cron</code>.</p>{{ no-daemon end }}
<ul class="counts">
  {{ count start }}<li class="card"><strong class="{{ tone }}">{{ count }}</strong> {{ word }}</li>{{ count end }}
</ul>
{{ section start }}
<h2>{{ title }}</h2>
<table class="even" aria-label="{{ title }}">
  {{ row start }}
  <tr><td class="lead">{{ label }}{{ diagnosis }}</td><td>{{ badge }}</td><td>{{ detail }}</td><td>{{ link }}</td><td class="end">{{ buttons }}</td></tr>
  {{ row end }}
</table>
{{ more start }}<p class="more"><a href="{{ root }}-/targets">and {{ count }} more</a></p>{{ more end }}
{{ section end }}
{{ daemons start }}
<h2>Daemons</h2>
<table class="even" aria-label="Daemons">
  {{ daemon start }}
  <tr><td class="lead"><span class="name">{{ name }}</span> <small>{{ role }}</small></td><td>{{ badge }}</td><td>{{ capacity }}</td><td class="end"><small>seen {{ seen }}</small></td></tr>
  {{ daemon end }}
</table>
{{ daemons end }}
{{ farm end }}
<h2>Repositories</h2>
<table class="even" aria-label="Repositories">
  {{ repo start }}
  <tr><td class="lead"><a class="name" href="{{ href }}">{{ repo }}</a> <small>{{ arch }}</small></td><td></td><td>{{ packages }}</td><td class="end"><small>changed {{ changed }}</small></td></tr>
  {{ repo end }}
  {{ no-repos start }}<tr><td>There is no repository yet. The first target or package makes one.</td></tr>{{ no-repos end }}
</table>
