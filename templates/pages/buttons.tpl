<form method="post" action="{{ action }}">
  <input type="hidden" name="token" value="{{ token }}">
  <input type="hidden" name="arch" value="{{ arch }}">
  <button>{{ text }}</button>
  {{ force start }}<button name="force" value="true" title="Build even if nothing changed">Force</button>{{ force end }}
</form>
