<div class="field">
  <label for="{{ name }}">{{ label }}</label>
  {{ text start }}<input id="{{ name }}" name="{{ name }}" value="{{ value }}" aria-describedby="{{ name }}-help" autocapitalize="off" spellcheck="false">{{ text end }}
  {{ lines start }}<textarea id="{{ name }}" name="{{ name }}" rows="3" aria-describedby="{{ name }}-help" autocapitalize="off" spellcheck="false">{{ value }}</textarea>{{ lines end }}
  {{ switch start }}<input type="checkbox" id="{{ name }}" name="{{ name }}" value="true" aria-describedby="{{ name }}-help"{{ on start }} checked{{ on end }}>{{ switch end }}
  {{ select start }}<select id="{{ name }}" name="{{ name }}" aria-describedby="{{ name }}-help">{{ option start }}<option{{ on start }} selected{{ on end }}>{{ choice }}</option>{{ option end }}</select>{{ select end }}
  <small id="{{ name }}-help">{{ help }}</small>
</div>
