<h1>Add a package</h1>
<h2>From the AUR</h2>
<form class="search" role="search" action="{{ root }}-/add"><input type="search" name="q" value="{{ q }}" placeholder="Name or description" aria-label="Search the AUR" required minlength="2" autocapitalize="off"> <button class="primary">Search</button></form>
{{ aur-problem }}
{{ results start }}
<table aria-label="Results">
  {{ hit start }}
  <tr><td class="lead"><a class="name" href="{{ href }}">{{ name }}</a> {{ badges }}<br><small class="prose">{{ description }}</small></td><td class="version">{{ version }}</td><td class="end"><small>{{ votes }}</small></td></tr>
  {{ hit end }}
  {{ none start }}<tr><td>The AUR has nothing that matches.</td></tr>{{ none end }}
</table>
{{ more start }}<p class="more">There are {{ count }} less popular ones. Use a longer word to find them.</p>{{ more end }}
{{ results end }}
<h2>From a Git repository</h2>
<form class="card form" method="post" action="{{ root }}-/add/git">
  {{ git-problem }}
  <input type="hidden" name="token" value="{{ token }}">
  <div class="fields">
    <div class="field wide">
      <label for="url">URL</label>
      <input id="url" name="url" value="{{ url }}" required aria-describedby="url-help" autocapitalize="off" spellcheck="false">
      <small id="url-help">As for <code>git clone</code>. The repository must have a PKGBUILD.</small>
    </div>
    {{ repo }}{{ field }}
  </div>
  <div class="actions"><button class="primary">Add target</button></div>
</form>
