<h1>Remove {{ name }}?</h1>
<form class="card form" method="post">
  <input type="hidden" name="token" value="{{ token }}">
  <p>The target, its settings and its logs are deleted for good.</p>
  {{ needed start }}<p class="notice">These targets need its packages: {{ names }}.</p>{{ needed end }}
  {{ packages start }}
  <div class="field">
    <label for="packages">Remove its packages from {{ repo }} too</label>
    <input type="checkbox" id="packages" name="packages" value="true" aria-describedby="packages-help">
    <small id="packages-help">Otherwise {{ names }} will stay, with no more updates.</small>
  </div>
  {{ packages end }}
  <div class="actions"><button class="danger">Remove</button> <a href="{{ back }}">Cancel</a></div>
</form>
