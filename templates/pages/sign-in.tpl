<form class="card sign-in" method="post" action="{{ root }}-/sign-in">
  <h1>Sign in</h1>
  {{ problem start }}<p class="notice" role="alert">{{ message }}</p>{{ problem end }}
  <label for="key">API key or token</label>
  <input id="key" name="key" type="password" autocomplete="current-password" required autofocus>
  <input type="hidden" name="next" value="{{ next }}">
  <button class="primary">Sign in</button>
  <small>Give the server's <code>api_key</code>, or a token from <code>vieter tokens create</code>. <code>vieter up</code> prints where it keeps its key.</small>
</form>
