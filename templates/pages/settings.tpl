<h1><a href="{{ back }}">{{ name }}</a> <small>settings</small></h1>
<form class="form" method="post">
  {{ problem }}
  <input type="hidden" name="token" value="{{ token }}">
  {{ section start }}<fieldset class="card"><legend>{{ title }}</legend><div class="fields">{{ field }}</div></fieldset>{{ section end }}
  <div class="actions">
    <button class="primary">Save</button>
    <button name="build" value="true">Save and build</button>
    <a href="{{ back }}">Cancel</a>
  </div>
</form>
<p class="advice">The URL, repo, architectures, variables, patches and files are changed with <code>vieter targets edit {{ id }}</code>.</p>
