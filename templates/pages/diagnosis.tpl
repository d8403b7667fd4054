<div class="diagnosis">
  <p><strong>{{ reason }}</strong></p>
  {{ lines start }}<pre class="excerpt">{{ text }}</pre>{{ lines end }}
  <p class="advice">{{ advice }} {{ mend }}</p>
</div>
