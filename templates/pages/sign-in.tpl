<form class="card sign-in" method="post" action="{{ root }}-/sign-in">
  <h1>Sign in</h1>
  {{ problem start }}<p class="notice" role="alert">{{ message }}</p>{{ problem end }}
  <label for="key">API key</label>
  <input id="key" name="key" type="password" autocomplete="current-password" required autofocus>
  <input type="hidden" name="next" value="{{ next }}">
  <button class="primary">Sign in</button>
  <small>This is the server's <code>api_key</code>. <code>vieter up</code> prints where it keeps its own.</small>
</form>
