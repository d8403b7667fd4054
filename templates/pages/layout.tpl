<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{ title }} · Vieter</title>
<link rel="icon" href="{{ root }}-/icon.svg">
<link rel="stylesheet" href="{{ root }}-/style.css">
<link rel="stylesheet" href="{{ root }}-/forms.css">
<link rel="stylesheet" href="{{ root }}-/log.css">
<link rel="stylesheet" href="{{ root }}-/review.css">
<link rel="stylesheet" href="{{ root }}-/widths.css">
<script type="module" src="{{ root }}-/script.js"></script>
</head>
<body>
<header>
  <nav aria-label="Main">
    <a class="brand" href="{{ root }}"><img src="{{ root }}-/icon.svg" alt="" width="22" height="22">Vieter</a>
    {{ signed-in start }}
    <div class="menu">
      <a href="{{ root }}">Overview</a>
      <a href="{{ root }}-/targets">Targets</a>
      <a href="{{ root }}-/reviews">Reviews</a>
      <a href="{{ root }}-/staging">Staging</a>
      {{ admin start }}<a href="{{ root }}-/add">Add</a>{{ admin end }}
    </div>
    <form class="end" method="post" action="{{ root }}-/sign-out">
      <input type="hidden" name="token" value="{{ token }}">
      <button title="Signed in as {{ name }}">Sign out</button>
    </form>
    {{ signed-in end }}
    {{ signed-out start }}<a class="end" href="{{ root }}-/sign-in">Sign in</a>{{ signed-out end }}
  </nav>
</header>
<p id="stale" class="notice" role="status" hidden>The server does not answer, so this page is out of date.</p>
{{ result start }}<div class="result" role="status">{{ sentence start }}<p>{{ text }}</p>{{ sentence end }}</div>{{ result end }}
<main data-refresh="{{ refresh }}">
{{ content }}
</main>
</body>
</html>
