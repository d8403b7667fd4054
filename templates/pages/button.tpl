<form method="post" action="{{ action }}">
  {{ field start }}<input type="hidden" name="{{ name }}" value="{{ value }}">{{ field end }}
  <button>{{ text }}</button>
</form>
