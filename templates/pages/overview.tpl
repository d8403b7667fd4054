{{ welcome start }}
<h1>Arch Linux packages</h1>
<p>Pick a repository to search it, or to add it to pacman. <a href="{{ root }}-/sign-in">Sign in</a> to see the builds.</p>
{{ welcome end }}
{{ farm start }}
<h1>Overview</h1>
{{ no-daemon start }}<p class="notice">No daemon is up, so nothing gets built. Start <code>vieter cron</code>.</p>{{ no-daemon end }}
{{ needs }}
{{ begin start }}
<section class="card begin">
  <h2>There is nothing to build yet</h2>
  <ol>
    <li>Add a package from the AUR, or a Git repository that has a PKGBUILD.</li>
    <li>The farm builds it, and builds it again when it changes.</li>
    <li>Its repository then shows below, with the lines for <code>pacman.conf</code>.</li>
  </ol>
  {{ admin start }}<a class="button primary" href="{{ root }}-/add">Add a package</a>{{ admin end }}
  {{ other start }}<p>Adding needs the server's <code>api_key</code>, or an admin's token.</p>{{ other end }}
</section>
{{ begin end }}
{{ counts start }}
<ul class="counts">
  {{ count start }}<li><a class="card" href="{{ href }}"><strong class="{{ tone }}">{{ count }}</strong> {{ word }}</a></li>{{ count end }}
</ul>
{{ counts end }}
{{ section start }}
<h2>{{ title }}</h2>
<table class="even" aria-label="{{ title }}">
  {{ row start }}
  <tr><td class="lead">{{ label }}</td><td>{{ badge }}</td><td>{{ detail }}</td><td>{{ link }}</td><td class="end">{{ buttons }}</td></tr>
  {{ row end }}
</table>
{{ more start }}<p class="more"><a href="{{ href }}">and {{ count }} more</a></p>{{ more end }}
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
