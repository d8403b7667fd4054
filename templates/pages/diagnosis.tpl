<div class="diagnosis">
  <p class="reason">{{ reason }}</p>
  {{ lines start }}<pre class="excerpt">{{ text }}</pre>{{ lines end }}
  {{ help start }}<p class="advice">{{ advice }}
    {{ setting start }}<a href="{{ href }}">Setting: {{ label }}</a>{{ setting end }}
    {{ command start }}<code>{{ text }}</code>{{ command end }}
  </p>{{ help end }}
</div>
