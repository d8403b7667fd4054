<div class="title">
  <h1>Targets</h1>
  <form class="end" role="search"><input type="search" name="q" value="{{ q }}" placeholder="URL, path or branch" aria-label="Search targets"> <button>Search</button></form>
</div>
{{ table }}
{{ no-match start }}<p class="card">No target matches.</p>{{ no-match end }}
{{ no-targets start }}<p class="card">There is no target yet. Add one with <code>vieter targets add URL REPO</code>.</p>{{ no-targets end }}
{{ pager }}
